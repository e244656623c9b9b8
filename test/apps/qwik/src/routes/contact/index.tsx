import { component$ } from '@builder.io/qwik'
import { Form, Link, routeAction$ } from '@builder.io/qwik-city'
import { limitContact } from '../../gate'

export const useSend = routeAction$((_data, event) => limitContact(event, () => ({ sent: true })))

export default component$(() => {
  const send = useSend()
  return (
    <Form action={send}>
      <button type="submit">Send</button>
      <output>{send.value?.failed ? send.value.message : send.value?.sent && 'Sent'}</output>
      <Link href="/account">Account</Link>
    </Form>
  )
})
