# @package _global_
# For real forecasts: nax_plus, chosen on a proper score over up to three validation years.
defaults:
  - override /model: nax_plus

split:
  validation_span: 3
select:
  metric: val_apl
scenarios:
  shift: 21  # a few years of weather hold too few hot and cold spells for the paper's 3 days
hydra:
  sweeper:
    params:
      model.activation: softmax,sigmoid
      model.blend: 0.3,0.6
      model.half_life: 3.0,6.0
