// Lists change by themselves, and a click must still land on what it was aimed at.

const AIMING_MS = 3000
const CONTROLS = 'a, button, input, label'

let aim: { target: Element; time: number } | undefined

/** Whether a mouse is moving over this part of the page, or rests on one of its controls. */
export function isAimedAt(region: HTMLElement): boolean {
  if (!aim || !region.contains(aim.target) || !region.matches(':hover')) return false
  return performance.now() - aim.time < AIMING_MS || aim.target.closest(CONTROLS) !== null
}

export function watchPointer(): void {
  addEventListener('pointermove', ({ pointerType, target }) => {
    aim = pointerType === 'mouse' ? { target: target as Element, time: performance.now() } : undefined
  })
  // The first click of a double click may put something else under the pointer: a dialog, or another row.
  let first: Element | null = null
  // Its second press would take the focus from where a closing dialog has put it.
  addEventListener('mousedown', (event) => {
    if (event.detail > 1 && first && !first.contains(event.target as Element)) event.preventDefault()
  })
  addEventListener(
    'click',
    (event) => {
      const control = (event.target as Element).closest(CONTROLS)
      if (event.detail <= 1) first = control
      else if (control && !first?.contains(control)) {
        event.preventDefault()
        event.stopPropagation()
      }
    },
    { capture: true },
  )
}
