import type { ReactNode } from 'react'
import { answerMessage, sendMessage } from '@/actions/messages'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { messagesOf } from '@/lib/data/records'
import { formatMoment } from '@/lib/format'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'
import { isStaff } from '@/lib/terms'

export default async function Messages(props: PropertyPageProps): Promise<ReactNode> {
  const { user, property } = await propertyPage(props)
  const messages = await messagesOf(property)
  return (
    <>
      <section className="card">
        <h2>Messages</h2>
        <ul className="thread" data-empty="No messages yet.">
          {messages.map(({ id, authorId, author, body, createdAt }) => (
            <li key={id} className={authorId === user.id ? 'own' : undefined}>
              <p>{body}</p>
              <small>
                {author} · {formatMoment(createdAt)}
              </small>
            </li>
          ))}
        </ul>
      </section>
      <section className="card">
        <h2>{isStaff(user) ? 'Answer the buyer' : 'Write to support'}</h2>
        <Form
          action={isStaff(user) ? answerMessage : sendMessage}
          submit="Send"
          hidden={{ propertyId: property.id }}
          done="Sent."
        >
          <Field label="Message" name="body" rows={5} />
        </Form>
      </section>
    </>
  )
}
