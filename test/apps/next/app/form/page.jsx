'use client'

import { useActionState } from 'react'
import { register } from '../../lib/actions.js'
import { WhenReady } from '../../lib/buttons.jsx'

export default function Form() {
  const [result, submit] = useActionState(register, null)
  return (
    <form action={submit}>
      <input name="name" />
      <input name="address.floor" type="number" defaultValue="3" />
      <input name="tags" type="checkbox" value="red" defaultChecked />
      <input name="tags" type="checkbox" value="blue" />
      <input name="agree" type="checkbox" />
      <input name="photo" type="file" />
      <button type="submit">Send</button>
      <output>{JSON.stringify(result)}</output>
      <WhenReady>ready</WhenReady>
    </form>
  )
}
