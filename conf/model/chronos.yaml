_target_: nax_sweep.models.chronos.Chronos
source: amazon/chronos-2
revision: 915ec4364a8c2ad819c5cbfaf17fb092943969b0
context_years: 8
covariates: true
scale: auto
