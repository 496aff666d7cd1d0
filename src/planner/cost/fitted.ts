// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = {
  machine: "2 cores of AMD EPYC",
  kernels: "ifma",
  unitSeconds: 0.4424,
  probeSeconds: 0.1554,
  seconds: {
    call: 0.000085,
    multiply: 0.000143,
    add: 0.0000454,
    scalar: 0.0000547,
    vector: 0.0000825,
    rescale: 0.000252,
    encode: 0.000123,
    freshMask: 0.00512,
    switch: 0.00103,
    ntt: 0.0000787,
    convert: 0.00000994,
    keyProduct: 0.00006,
    diagonal: 0.0000112,
  },
  wide: 5.21,
  noise: {
    sine: 4.45,
    matrix: 0,
    cubic: 26.6,
  },
};

/** The level budgets, to slots and back, with which each number of slots has been bootstrapped. */
export const MEASURED_BUDGETS: Readonly<Record<number, readonly string[]>> = {
  "4": ["2+2"],
  "8": ["2+2"],
  "16": ["2+2"],
  "32": ["2+2"],
  "64": ["2+2"],
  "128": ["2+2", "3+2", "3+3"],
  "256": ["2+2", "3+2", "3+3"],
  "512": ["2+2", "3+2", "3+3"],
  "1024": ["2+2", "3+2", "3+3", "4+2", "4+3", "4+4"],
  "2048": ["2+2", "3+2", "3+3", "4+2", "4+3", "4+4"],
  "4096": ["2+2", "3+2", "3+3", "4+2", "4+3", "4+4"],
  "8192": ["3+3", "4+3", "4+4", "5+3", "5+4", "5+5"],
  "16384": ["3+3", "4+3", "4+4", "5+3", "5+4", "5+5"],
  "32768": ["3+3", "4+3", "4+4", "5+3", "5+4", "5+5"],
};
