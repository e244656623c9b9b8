import { figure } from '../../page/words.ts'
import type { OnProgress } from '../log.ts'

const FRAME_MS = 100
const BAR_CELLS = 24
const CLEAR_LINE = '\r\x1b[K'

export interface Progress {
  update: OnProgress
  /** Wipes the line, so that something else can be written. */
  clear(): void
}

/** One line that rewrites itself, shown on a terminal only and only once the work has taken a moment. */
export function createProgress(
  stream: Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>,
  clock: () => number = () => performance.now(),
): Progress {
  const isWanted = stream.isTTY && process.env.TERM !== 'dumb'
  let nextFrame = clock() + 2 * FRAME_MS
  let isShown = false
  return {
    update(stage, done, total) {
      if (!isWanted || clock() < nextFrame) return
      nextFrame = clock() + FRAME_MS
      const share = total ? Math.min(1, done / total) : 0
      const bar = '█'.repeat(share * BAR_CELLS).padEnd(BAR_CELLS, '░')
      const amount = stage === 'Reading' ? `${figure(Math.round(done / 1e6))} MB` : `${figure(done)} requests`
      const line = `${stage.padEnd(10)}${total ? `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  ` : ''}${amount}`
      stream.write(CLEAR_LINE + line.slice(0, (stream.columns || 80) - 1))
      isShown = true
    },
    clear() {
      if (isShown) stream.write(CLEAR_LINE)
      isShown = false
    },
  }
}
