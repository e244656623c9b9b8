'use client'

import { useAction } from 'headgate/react'
import { useEffect, useState } from 'react'
import { crash, greet, leave, missing, once, plain, whoAmI } from './actions.js'

function Button({ label, action, input }) {
  const { execute, status, data, serverError, validationErrors, retryAfterMs } = useAction(action)
  return (
    <p>
      <button type="button" onClick={() => execute(input)}>
        {label}
      </button>
      <output id={label} data-status={status}>
        {JSON.stringify({ data, serverError, validationErrors, retryAfterMs })}
      </output>
    </p>
  )
}

/** Draws nothing until the page's script runs, so that a test never clicks too early. */
export function WhenReady({ children }) {
  const [ready, setReady] = useState(false)
  useEffect(() => setReady(true), [])
  return ready && children
}

export default function Buttons() {
  return (
    <WhenReady>
      <Button label="greet" action={greet} input={{ name: 'Ada' }} />
      <Button label="short" action={greet} input={{ name: 'A' }} />
      {Object.entries({ crash, leave, missing, once, plain, whoAmI }).map(([label, action]) => (
        <Button key={label} label={label} action={action} />
      ))}
    </WhenReady>
  )
}
