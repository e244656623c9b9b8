'use client'

import { useOptimisticAction } from 'headgate/react'
import { addNote } from '../../lib/actions.js'

export default function List({ notes }) {
  const { execute, optimisticState } = useOptimisticAction(addNote, {
    currentState: notes,
    updateFn: (all, note) => [...all, `${note}?`],
  })
  return (
    <>
      <output>[{optimisticState.join()}]</output>
      {['good', 'bad'].map((note) => (
        <button key={note} type="button" onClick={() => execute(note)}>
          {note}
        </button>
      ))}
    </>
  )
}
