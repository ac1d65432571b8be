// Ranks the search's results: the guide, the background, then the reference. The weights that follow
// are Sphinx's own.
var Scorer = {
  score: ([page, , , , score]) =>
    score * (/^api/.test(page) ? 0.01 : /^(streams|bench|timings|internals)/.test(page) ? 0.9 : 1),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
