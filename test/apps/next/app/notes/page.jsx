import { WhenReady } from '../../lib/buttons.jsx'
import { notes } from '../../lib/notes.js'
import List from './list.jsx'

export const dynamic = 'force-dynamic'

export default function Notes() {
  return (
    <WhenReady>
      <List notes={[...notes]} />
    </WhenReady>
  )
}
