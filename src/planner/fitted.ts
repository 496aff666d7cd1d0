// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = {
  machine: "2 cores of AMD EPYC",
  kernels: "ifma",
  unitSeconds: 0.38,
  probeSeconds: 0.1,
  wide: 4,
  seconds: {
    multiply: 0.00008,
    scalar: 0.00004,
    vector: 0.00005,
    rescale: 0.00013,
    add: 0.00003,
    encode: 0.0001,
    transform: 0.00005,
    convert: 0.000005,
    keyProduct: 0.00004,
    diagonal: 0.000005,
  },
  noise: {
    sine: 4.43,
    matrix: 0.25,
    step: 1.5,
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
