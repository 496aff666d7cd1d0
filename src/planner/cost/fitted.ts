// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = {
  machine: "2 cores of AMD EPYC",
  kernels: "ifma",
  unitSeconds: 0.4051,
  probeSeconds: 0.131,
  seconds: {
    multiply: 0.000132,
    add: 0.0000436,
    scalar: 0.0000572,
    vector: 0.0000778,
    rescale: 0.000192,
    encode: 0.000114,
    freshMask: 0.00219,
    ntt: 0.0000943,
    convert: 0.00000488,
    keyProduct: 0.0000447,
    diagonal: 0.0000111,
  },
  wide: 5.77,
  noise: {
    sine: 4.48,
    matrix: 0.14,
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
