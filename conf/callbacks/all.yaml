defaults: [scale, density, snr, robustness, iterations]
