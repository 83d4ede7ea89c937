defaults: [scale, density]
