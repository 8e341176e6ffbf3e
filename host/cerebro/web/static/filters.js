// Filters for the eye only: recordings and other outputs get the samples as they are.

const HIGH_PASS_HZ = 0.5;
const MAINS_HZ = [50, 60];
const NOTCH_WIDTH_HZ = 6;

/** Removes a channel's offset, which can be thousands of µV. */
export function highPass(rateHz) {
  const leak = 1 - Math.exp((-2 * Math.PI * HIGH_PASS_HZ) / rateHz);
  let offset;
  return (value) => {
    offset ??= value;
    offset += leak * (value - offset);
    return value - offset;
  };
}

function notch(hz, rateHz) {
  const gain = 1 / (1 + Math.tan((Math.PI * NOTCH_WIDTH_HZ) / rateHz));
  const middle = -2 * gain * Math.cos((2 * Math.PI * hz) / rateHz);
  let [first, second] = [0, 0];
  return (value) => {
    const result = gain * value + first;
    first = middle * (value - result) + second;
    second = gain * value - (2 * gain - 1) * result;
    return result;
  };
}

export function withoutHum(rateHz) {
  const notches = MAINS_HZ.filter((hz) => hz < rateHz / 2).map((hz) => notch(hz, rateHz));
  return (value) => notches.reduce((result, filter) => filter(result), value);
}
