// @ts-nocheck: this file runs in the browser, whose types the project does not load.
const list = document.querySelector('[data-changes]');

// Each event holds the cards of the whole fleet, from the same escaping template as the page.
new EventSource(list.dataset.changes).addEventListener('message', ({ data }) => {
  list.innerHTML = data;
});
