import type { OverrideList, OverrideRow } from '../../../operator/types.ts'
import { sizeInWords } from '../../../usage/words.ts'
import { clearButton, openOverride } from '../changes/orders.ts'
import { untilEnd } from '../countdown.ts'
import { byId, type Content, code, element, empty, table } from '../dom.ts'
import { clientLink } from '../links.ts'
import { pagedList } from '../paged-list.ts'
import { session } from '../session.ts'
import { WHY } from './audit.ts'

function termsOf({ limit, size, sizes = [size], mode }: OverrideRow): Content[] {
  const terms = [size !== null && `size ${sizes.map(sizeInWords).join(' and ')}`, mode && `${mode} mode`]
  return [code(limit), element('small', terms.filter(Boolean).join(' · '))]
}

export function overrideTable(overrides: readonly OverrideRow[], otherwise?: Content): Content {
  return table(
    overrides,
    [
      ['Client or key', ({ key }) => clientLink(key), '.text.key'],
      ['Limit', termsOf, '.text.brief'],
      WHY,
      ['Time left', untilEnd],
      ['', clearButton, '.tight.actions'],
    ],
    otherwise,
  )
}

export const loadOverrides: () => Promise<void> = pagedList<OverrideList>({
  name: 'overrides',
  failed: 'The overrides could not be listed',
  show: ({ overrides }, isSearch) =>
    overrideTable(
      overrides,
      isSearch
        ? empty('No override matches', 'Search for part of a key, a reason or a name.')
        : empty(
            'No overrides',
            session()?.controlsUnavailable ??
              'An override changes a limit for one client, or for all, without a deploy.',
          ),
    ),
})

export function setUpOverrides(): void {
  byId('new-override').addEventListener('click', () => openOverride())
}
