import { PAGE_STYLE } from '../../page/style.ts'

export const REPORT_STYLE = `${PAGE_STYLE}
:root { --relieved: #1c8a5a; --unchanged: #b4c6ea; --caution: #a86400; }
@media (prefers-color-scheme: dark) { :root { --relieved: #4cc790; --unchanged: #35507f; --caution: #f0b354; } }
h1, th h2 { overflow-wrap: anywhere; }
th:first-child h2 { min-width: 8rem; }
td small { display: block; color: var(--soft); font-size: .8rem; }
.warnings { margin-top: 1.25rem; border-left: 4px solid var(--caution); }
.warnings h2 { margin-bottom: .3rem; color: var(--caution); }
.warnings ul { margin: 0; padding-left: 1.1rem; overflow-wrap: anywhere; }
@media (max-width: 46rem) {
  .many th + th { display: none; }
  .many, .many thead, .many tbody { display: block; }
  .many tbody tr { display: flex; flex-wrap: wrap; gap: .2rem 1rem; padding: .5rem 0; border-top: 1px solid var(--line); }
  .many td { padding: 0; border: 0; text-align: left; }
  .many td:first-child { flex-basis: 100%; font-weight: 600; }
  .many td[data-column]::before { content: attr(data-column); display: block; color: var(--soft); font-size: .75rem; }
}
`
