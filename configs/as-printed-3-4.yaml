# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed is the
# paper's Algorithm 1, whose start, stopping rule and theta are chosen by the printed figures too.
# scripts/infer_printed.py writes this file.
name: as-printed-3-4
seed: 2
replicates: 100
design: {grouped: false, p: [200, 400], n: [100, 500, 1000], tau: [0.1, 0.2, 0.25]}
report:
  title: Tables 3–4 with settings fitted to the printed figures
  metrics: [mse_b, mse_y_train, tpr, tnr]
  fitted_to_tables: [3, 4]
methods:
  Proposed:
    estimator: algorithm1:algorithm1
    params: {start: leading, sweeps: 250}
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, params: {lam: 22.02, theta: 0.002}}
      - {when: {p: 200, n: 100, tau: 0.2}, params: {lam: 23.01, theta: 0.005}}
      - {when: {p: 200, n: 100, tau: 0.25}, params: {lam: 25.86, theta: 0.005}}
      - {when: {p: 200, n: 500, tau: 0.1}, params: {lam: 44.81, theta: 0.002}}
      - {when: {p: 200, n: 500, tau: 0.2}, params: {lam: 43.74, theta: 0.002}}
      - {when: {p: 200, n: 500, tau: 0.25}, params: {lam: 34.22, theta: 0.005}}
      - {when: {p: 200, n: 1000, tau: 0.1}, params: {lam: 59.99, theta: 0.001}}
      - {when: {p: 200, n: 1000, tau: 0.2}, params: {lam: 92.41, theta: 0.002}}
      - {when: {p: 200, n: 1000, tau: 0.25}, params: {lam: 88.51, theta: 0.003}}
      - {when: {p: 400, n: 100, tau: 0.1}, params: {lam: 13.71, theta: 0.003}}
      - {when: {p: 400, n: 100, tau: 0.2}, params: {lam: 28.95, theta: 0.005}}
      - {when: {p: 400, n: 100, tau: 0.25}, params: {lam: 30.79, theta: 0.005}}
      - {when: {p: 400, n: 500, tau: 0.1}, params: {lam: 45.22, theta: 0.001}}
      - {when: {p: 400, n: 500, tau: 0.2}, params: {lam: 58.22, theta: 0.005}}
      - {when: {p: 400, n: 500, tau: 0.25}, params: {lam: 60.14, theta: 0.005}}
      - {when: {p: 400, n: 1000, tau: 0.1}, params: {lam: 77.07, theta: 0.001}}
      - {when: {p: 400, n: 1000, tau: 0.2}, params: {lam: 77.79, theta: 0.005}}
      - {when: {p: 400, n: 1000, tau: 0.25}, params: {lam: 60.86, theta: 0.005}}
  MLasso:
    model: mlasso
    standardize: true
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 25}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 25}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 75}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 100}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 24.18}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 75}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 75}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 100}
  MElastic:
    model: melastic
    standardize: true
    alpha: 0.8
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 35}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 25}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 29.37}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 75}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 75}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 50}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 100}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 100}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 35}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 29.07}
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
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 21.69}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 24.95}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 25.16}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 54.01}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50.52}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 54.65}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 70.22}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 68.3}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 63.73}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 15.16}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 17.81}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 9.497}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 39.96}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 43.4}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 45.16}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 75.43}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 64.07}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 65.06}
  ERRR:
    model: errr
    rank: 3
    standardize: true
    alpha: 0.8
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 25}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 30}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 15}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 50}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 75}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 50}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 50}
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
