/** Whether `tests` must be skipped for want of `need`. A skip is always reported, and under CI=true it is a failure. */
export function lacks(need: string, present: boolean, tests: string): boolean {
  if (present) return false;
  if (process.env.CI === "true") throw new Error(`CI needs ${need}`);
  console.warn(`Skipping ${tests}, for want of ${need}.`);
  return true;
}
