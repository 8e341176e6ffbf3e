// Row and column scanning. It has no clock of its own: every call brings the time in seconds.

const FIRST_STEP = 1.6; // the first row or key stays lit longer, to give time to find the next target
const REMEMBERED_STEPS = 8;

export class Scanner {
  /** `rows` holds the keys. What is lit is `row`, and `column` once a row is chosen. */
  constructor(rows, stepS, time) {
    Object.assign(this, { rows, stepS });
    this.#begin(0, null, time);
  }

  #begin(row, column, time) {
    this.steps = [];
    this.#light(row, column, time, FIRST_STEP);
  }

  #light(row, column, time, steps = 1) {
    Object.assign(this, { row, column, due: time + steps * this.stepS });
    this.steps = [{ row, column, time }, ...this.steps].slice(0, REMEMBERED_STEPS);
  }

  /** A row that passes with no key chosen was a mistake, and the rows start again. */
  advance(time) {
    if (time < this.due) return;
    if (this.column === null) this.#light((this.row + 1) % this.rows.length, null, time);
    else if (this.column + 1 < this.rows[this.row].length) this.#light(this.row, this.column + 1, time);
    else this.#light(0, null, time, FIRST_STEP);
  }

  /** A gesture is recognised late, so it chooses what was lit `at` its start. Returns a key, if one is chosen. */
  press(at, time) {
    const step = this.steps.find((step) => step.time <= at);
    if (!step) return null;
    if (step.column !== null) return this.rows[step.row][step.column];
    this.#begin(step.row, 0, time);
    return null;
  }
}
