import { figure } from '../../page/words.ts'
import { button, type Content, element, empty, fill, inputOf, onSubmit } from './dom.ts'
import { ask, latestOnly } from './server.ts'

const PAGE = 50

interface Listing<Answer> {
  /** The route, and the start of the ids of its search form and its list. */
  readonly name: string
  /** The title of a failure. */
  readonly failed: string
  show(answer: Answer, isSearch: boolean): Content
}

/** A list that the server searches and pages. Returns the function that loads it. */
export function pagedList<Answer extends { total: number }>({
  name,
  failed,
  show,
}: Listing<Answer>): () => Promise<void> {
  const latest = latestOnly()
  let search = ''
  let offset = 0

  function turnTo(first: number): Promise<void> {
    offset = first
    return load()
  }

  function pager(total: number): HTMLElement {
    const turn = (label: string, first: number): HTMLElement => {
      const isPossible = first >= 0 && first < total
      const made = button(label, `${label} page`, () => isPossible && turnTo(first))
      return Object.assign(made, { ariaDisabled: `${!isPossible}` })
    }
    const shown = `${figure(offset + 1)} to ${figure(Math.min(total, offset + PAGE))} of ${figure(total)}`
    return element(
      'div.pager',
      element('span.soft', shown),
      turn('Previous', offset - PAGE),
      turn('Next', offset + PAGE),
    )
  }

  function load(): Promise<void> {
    return latest(
      ask<Answer>(name, { query: { search, offset: `${offset}`, count: `${PAGE}` } }),
      (answer) => {
        // The rows of the last page may have gone since.
        if (offset > 0 && offset >= answer.total)
          return turnTo(PAGE * Math.max(0, Math.ceil(answer.total / PAGE) - 1))
        return fill(`${name}-list`, answer.total > PAGE && pager(answer.total), show(answer, search !== ''))
      },
      ({ message }) => fill(`${name}-list`, empty(failed, message)),
    )
  }

  function find(): Promise<void> {
    const typed = inputOf(`${name}-search`, 'search').value.trim()
    const first = typed === search ? offset : 0
    search = typed
    return turnTo(first)
  }

  onSubmit(`${name}-search`, find)
  return find
}
