// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = {
  machine: "2 cores of AMD EPYC",
  unitSeconds: 0.5077,
  seconds: {
    multiply: 0.000576,
    scalar: 0.000177,
    vector: 0.000548,
    rescale: 0.0023,
    add: 0.0000834,
    encode: 0.00222,
    transform: 0.00122,
    convert: 0.0000773,
    keyProduct: 0.000458,
    diagonal: 0.000167,
  },
  noise: {
    sine: 4.43,
    twoStages: 5.23,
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
