# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed's theta
# is chosen by its training error and TPR. scripts/infer_printed.py writes this file.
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
    model: pcsrrr
    rank: 3
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 21.68, theta: 0.002}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 22.16, theta: 0.005}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 24.12, theta: 0.006}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 44.44, theta: 0.002}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 42.74, theta: 0.001}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 31.86, theta: 0.001}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 59.91, theta: 0.001}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 90.4, theta: 0.003}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 84.89, theta: 0.0001}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 12.24, theta: 0.003}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 20, theta: 0.0001}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 18.55, theta: 0.0001}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 43.47, theta: 0.0001}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 57.84, theta: 0.006}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 59.72, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 78.97, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 78.22, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 60.94, theta: 0.006}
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
