"""Operations on samples: units, resampling, matching channels, and checks of quality."""
