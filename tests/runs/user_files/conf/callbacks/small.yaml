defaults: [scale, density, _self_]
scale: { num_links: [6, 9], samples: 3 }
density: { num_links: [7], samples: 2 }
