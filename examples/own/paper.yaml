# A paper: `pcsrrr-sim build paper.yaml` runs its studies, and writes what manuscript.tex includes.
studies: [my-study.yaml]
outputs:
  tables/errors.tex:
    study: my-study
    metric: [mse_y, worst]
    se: true
    caption: The error of the estimated signal, and the worst coefficient's
    label: "tab:errors"
  figures/ratio.pdf:
    {study: my-study, figure: ratio, against: rho, relative_to: Proposed, figure_width: 12}
  numbers/ratio.tex:
    study: my-study
    format: number
    metric: mse_y
    method: Mine
    relative_to: Proposed
    scenario: n=100,rho=0.9
    digits: 2
