/** The look that the replay report and the dashboard share. */
export const PAGE_STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #171b24; --soft: #5a6374; --line: #e2e5eb;
  --allowed: #5b8def; --refused: #d9372f;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1117; --card: #171b24; --ink: #e9ecf2; --soft: #9aa4b6; --line: #2a303d;
    --allowed: #4a78d1; --refused: #ff7a70;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0 auto; max-width: 72rem; padding: clamp(1rem, 4vw, 2.5rem);
  background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif;
}
h1 { margin: .4rem 0 .6rem; font-size: clamp(1.3rem, 3.2vw, 1.8rem); line-height: 1.25; letter-spacing: -.015em; text-wrap: balance; }
h2 { margin: 0 0 .6rem; font-size: 1rem; }
p { margin: .15rem 0; overflow-wrap: anywhere; }
.brand { color: var(--soft); font-size: .8rem; font-weight: 600; letter-spacing: .08em; text-transform: uppercase; }
.soft, th, dt { color: var(--soft); }
.tiles, main { display: grid; gap: 1rem; }
.tiles { grid-template-columns: repeat(4, 1fr); margin: 1.5rem 0 1rem; }
main { grid-template-columns: repeat(2, minmax(0, 1fr)); }
.tiles div, section { padding: 1rem 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: 12px; }
dd { margin: 0; font-size: clamp(1.25rem, 3vw, 1.75rem); font-weight: 650; }
dd small { display: block; color: var(--soft); font-size: .85rem; font-weight: 400; }
.alarm { color: var(--refused); }
.wide { grid-column: 1 / -1; }
.chart { position: relative; height: 17rem; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .4rem 0 .4rem 1rem; text-align: right; }
th { font-size: .8rem; font-weight: 500; }
td { border-top: 1px solid var(--line); white-space: nowrap; vertical-align: baseline; }
th:first-child, td:first-child { padding-left: 0; text-align: left; }
th:first-child h2 { margin: 0; color: var(--ink); }
td:first-child { min-width: 8rem; font: .85rem ui-monospace, monospace; white-space: normal; overflow-wrap: anywhere; }
.prose td { text-align: left; white-space: normal; overflow-wrap: anywhere; }
@media (max-width: 46rem) {
  .tiles { grid-template-columns: repeat(2, 1fr); }
  main { grid-template-columns: minmax(0, 1fr); }
  .tiles div, section { padding: .8rem; }
  th, td { padding-left: .6rem; }
  td { font-size: .85rem; }
}
`
