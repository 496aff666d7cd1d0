export const FITTED = {
  seconds: {
    transform: 0.002,
    convert: 0.00025,
    keyProduct: 0.0012,
    add: 0.0002,
    multiply: 0.0023,
    scalar: 0.0005,
    vector: 0.001,
    encode: 0.003,
    rescale: 0.0046,
    diagonal: 0.0008,
    sine: 0.2,
  },
  noise: { sine: 7, cubic: 25 },
};
