# Does the signal's direction matter, at an equal signal-to-noise ratio?
name: sensitivity-direction
seed: 1
replicates: 50
design: {p: 200, n: 100, tau: 0.1, signal: [leading, random, trailing], snr: [1, 8, 60]}
share_draws: [signal, snr]
methods:                # on equal terms: nothing is standardised, and the grids are wide
  Proposed: {model: pcsrrr, rank: 3, theta: [0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.02, 0.1, 0.3, 1]}
  MLasso:   {model: mlasso}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, alpha: [0.001, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1]}
report:
  title: The direction of the signal
  metrics: [relative_error, tpr, tnr]
  names: {snr: Signal-to-noise ratio}
  compare: false
