"""Operations on samples: unit conversion, resampling, channel matching and quality checks."""
