# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed is the
# paper's Algorithm 1, whose start, stopping rule and theta are chosen by the printed figures too.
# scripts/infer_printed.py writes this file.
name: as-printed
seed: 1
replicates: 100
design: {grouped: false, p: [200, 400], n: [100, 500, 1000], tau: [0.1, 0.2, 0.25]}
report:
  title: Tables 1–2 with settings fitted to the printed figures
  metrics: [mse_b, mse_y_train, tpr, tnr]
  fitted_to_tables: [1, 2]
methods:
  Proposed:
    estimator: algorithm1:algorithm1
    params: {start: leading, sweeps: 250}
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, params: {lam: 21.82, theta: 0.001}}
      - {when: {p: 200, n: 100, tau: 0.2}, params: {lam: 23.22, theta: 0.005}}
      - {when: {p: 200, n: 100, tau: 0.25}, params: {lam: 26.66, theta: 0.005}}
      - {when: {p: 200, n: 500, tau: 0.1}, params: {lam: 44.5, theta: 0.002}}
      - {when: {p: 200, n: 500, tau: 0.2}, params: {lam: 43.86, theta: 0.002}}
      - {when: {p: 200, n: 500, tau: 0.25}, params: {lam: 33.98, theta: 0.005}}
      - {when: {p: 200, n: 1000, tau: 0.1}, params: {lam: 59.96, theta: 0.001}}
      - {when: {p: 200, n: 1000, tau: 0.2}, params: {lam: 92.47, theta: 0.002}}
      - {when: {p: 200, n: 1000, tau: 0.25}, params: {lam: 88.85, theta: 0.003}}
      - {when: {p: 400, n: 100, tau: 0.1}, params: {lam: 14.55, theta: 0.007}}
      - {when: {p: 400, n: 100, tau: 0.2}, params: {lam: 29.72, theta: 0.005}}
      - {when: {p: 400, n: 100, tau: 0.25}, params: {lam: 29.37, theta: 0.003}}
      - {when: {p: 400, n: 500, tau: 0.1}, params: {lam: 45.29, theta: 0.001}}
      - {when: {p: 400, n: 500, tau: 0.2}, params: {lam: 58, theta: 0.005}}
      - {when: {p: 400, n: 500, tau: 0.25}, params: {lam: 59.47, theta: 0.005}}
      - {when: {p: 400, n: 1000, tau: 0.1}, params: {lam: 77.36, theta: 0.001}}
      - {when: {p: 400, n: 1000, tau: 0.2}, params: {lam: 77.71, theta: 0.005}}
      - {when: {p: 400, n: 1000, tau: 0.25}, params: {lam: 60.63, theta: 0.005}}
  MLasso:
    model: mlasso
    standardize: true
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 25}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 25}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 79.94}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 69.7}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 69.62}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 24.39}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 100}
  MElastic:
    model: melastic
    standardize: true
    alpha: 0.8
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 30}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 100}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 40}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 29.22}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 75}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 75}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 75}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 150}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 100}
  SRRR:
    model: srrr
    rank: 3
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 21.59}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 24.52}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 24.96}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 53.92}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 49.85}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 53.84}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 70.18}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 69.37}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 63.9}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 15.13}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 17.64}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 9.277}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 39.83}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 43.2}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 44.43}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 75.62}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 63.75}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 64.99}
  ERRR:
    model: errr
    rank: 3
    standardize: true
    alpha: 0.8
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 20}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 100}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 35}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 100}
