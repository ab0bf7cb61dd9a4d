name: plugin
replicates: 2
design: {generator: "mine:draw", n: [30, 40]}
methods:
  Shrunk: {estimator: "mine:Shrunk", params: {weight: [0.1, 10]}}
  Mean: {model: mean}
metrics: {size: {function: "mine:size", heading: Size, better: lower}}
