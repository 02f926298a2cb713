"""From a fitted model to a forecast: horizons, weather, paths, periods and totals."""
