# @package _global_
# For real forecasts: nax_plus, chosen on a proper score over up to three validation years.
defaults:
  - override /model: nax_plus

split:
  validation_span: 3
select:
  metric: val_apl
hydra:
  sweeper:
    params:
      model.activation: softmax,sigmoid
      model.blend: 0.3,0.6
      model.half_life: 3.0,6.0
