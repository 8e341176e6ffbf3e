// What is likely to be written next, in English. It learns from the text so far.

const LETTERS = [..."etaoinshrdlcumwfgypbvkjxqz"];
// Everyday words, the more common first. A word counts in inverse proportion to its rank.
const WORDS = `i the you to a it and is that yes no of in what me please my we this have not for do be on your can
are was with need want help thank so but all here there he she they get just like go know how now up out if at
about good see come will feel one time think well would from when why who where some more back okay hello take
an as look them him her us tell or had make going could something really too been love did say very sorry
stop water pain tired cold hot hungry thirsty sleep bed turn move light open close call doctor nurse home family
today tomorrow night morning later again wait little much any other only then than way down over off give
let thing day people work right left head hand leg eyes better food drink eat music read watch talk listen
friend happy bad fine great new first last before after because should never always still maybe enough
bathroom medicine phone window door chair outside question quiet understand remember next year life`.split(/\s+/);
const WRITTEN_WEIGHT = 0.05;
const CONTEXT_WEIGHT = 4; // how much more a match counts for each letter that it is longer

function vocabulary(text) {
  const weights = new Map(WORDS.map((word, rank) => [word, 1 / (rank + 10)]));
  for (const word of text.toLowerCase().slice(-5000).match(/[a-z]+(?=[^a-z])/g) ?? []) {
    weights.set(word, (weights.get(word) ?? 0) + WRITTEN_WEIGHT);
  }
  return weights;
}

export const unfinishedWord = (text) => /[a-z]*$/.exec(text.slice(-40).toLowerCase())[0];

/** The 26 letters and the space, the likeliest first. */
export function nextCharacters(text) {
  const context = ` ${unfinishedWord(text)}`;
  const scores = new Map([...LETTERS, " "].map((letter, rank) => [letter, 1e-3 / (rank + 1)]));
  const words = [...vocabulary(text)].map(([word, weight]) => [` ${word} `, weight]);
  for (let length = 0; length <= context.length; length++) {
    const ending = context.slice(context.length - length);
    const followers = words.flatMap(([word, weight]) =>
      [...word].flatMap((letter, at) => (at && word.endsWith(ending, at) ? [[letter, weight]] : [])),
    );
    const total = followers.reduce((sum, [, weight]) => sum + weight, 0);
    for (const [letter, weight] of followers) {
      scores.set(letter, scores.get(letter) + (CONTEXT_WEIGHT ** length * weight) / total);
    }
  }
  if (context === " ") scores.set(" ", 0);
  return [...scores.keys()].sort((a, b) => scores.get(b) - scores.get(a));
}

export function completions(text, count) {
  const start = unfinishedWord(text);
  return [...vocabulary(text)]
    .filter(([word]) => word.startsWith(start) && word.length > Math.max(1, start.length))
    .sort((a, b) => b[1] - a[1])
    .slice(0, count)
    .map(([word]) => word);
}
