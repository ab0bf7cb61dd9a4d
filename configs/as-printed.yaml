# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed's theta
# is chosen by its training error and TPR. scripts/infer_printed.py writes this file.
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
    model: pcsrrr
    rank: 3
    cases:
      - {when: {p: 200, n: 100, tau: 0.1}, lams: 21.47, theta: 0.001}
      - {when: {p: 200, n: 100, tau: 0.2}, lams: 22.38, theta: 0.005}
      - {when: {p: 200, n: 100, tau: 0.25}, lams: 24.78, theta: 0.006}
      - {when: {p: 200, n: 500, tau: 0.1}, lams: 44.16, theta: 0.002}
      - {when: {p: 200, n: 500, tau: 0.2}, lams: 42.85, theta: 0.001}
      - {when: {p: 200, n: 500, tau: 0.25}, lams: 33.84, theta: 0.005}
      - {when: {p: 200, n: 1000, tau: 0.1}, lams: 60.49, theta: 0.003}
      - {when: {p: 200, n: 1000, tau: 0.2}, lams: 90.47, theta: 0.003}
      - {when: {p: 200, n: 1000, tau: 0.25}, lams: 85.19, theta: 0.0001}
      - {when: {p: 400, n: 100, tau: 0.1}, lams: 12.91, theta: 0.003}
      - {when: {p: 400, n: 100, tau: 0.2}, lams: 20.74, theta: 0.0001}
      - {when: {p: 400, n: 100, tau: 0.25}, lams: 18.92, theta: 0.0001}
      - {when: {p: 400, n: 500, tau: 0.1}, lams: 43.54, theta: 0.0001}
      - {when: {p: 400, n: 500, tau: 0.2}, lams: 57.61, theta: 0.006}
      - {when: {p: 400, n: 500, tau: 0.25}, lams: 58.98, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.1}, lams: 79.28, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.2}, lams: 78.12, theta: 0.006}
      - {when: {p: 400, n: 1000, tau: 0.25}, lams: 60.7, theta: 0.006}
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
