// The order of search results. Sphinx's own would list the classes and functions that match a word
// before the page that is about it, so here a page comes first if its title holds the whole query.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  score: ([page, title, anchor, , score]) => {
    const query = (new URLSearchParams(location.search).get("q") ?? "").trim().toLowerCase();
    const isAbout = !anchor && title.toLowerCase().includes(query);
    if (!isAbout || /^generated\/.*\//.test(page)) return score;
    return 100 + (100 * query.length) / title.length;
  },
};
