import type { ReactNode } from 'react'
import { reportPayment, reviewPayment } from '@/actions/payments'
import { Badge } from '@/components/badge'
import { Field } from '@/components/field'
import { Figures } from '@/components/figures'
import { Form } from '@/components/form'
import { summaryOf } from '@/lib/data/properties'
import { paymentsOf } from '@/lib/data/records'
import { formatMoment, formatMoney } from '@/lib/format'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'
import { isStaff } from '@/lib/terms'

export default async function Payments(props: PropertyPageProps): Promise<ReactNode> {
  const { user, property } = await propertyPage(props)
  const [summary, payments] = await Promise.all([summaryOf(property), paymentsOf(property)])
  return (
    <>
      <section className="card">
        <h2>Payments</h2>
        <Figures summary={summary} />
        <ul className="rows" data-empty="No payments yet.">
          {payments.map(({ id, propertyId, amount, reference, status, createdAt }) => (
            <li key={id}>
              <div>
                <b>{formatMoney(amount)}</b>
                <small>
                  {reference} · {formatMoment(createdAt)}
                </small>
              </div>
              {isStaff(user) && status === 'reported' ? (
                <>
                  <Form
                    action={reviewPayment}
                    submit="Confirm"
                    hidden={{ propertyId, id, status: 'confirmed' }}
                    quiet
                  />
                  <Form
                    action={reviewPayment}
                    submit="Reject"
                    hidden={{ propertyId, id, status: 'rejected' }}
                    quiet
                  />
                </>
              ) : (
                <Badge status={status} />
              )}
            </li>
          ))}
        </ul>
      </section>
      <section className="card">
        <h2>Report a payment</h2>
        <Form
          action={reportPayment}
          submit="Report payment"
          hidden={{ propertyId: property.id }}
          done="Thank you. It will count once it is confirmed."
        >
          <Field label="Amount" name="amount" inputMode="decimal" placeholder="2500.50" />
          <Field label="Bank reference" name="reference" />
        </Form>
      </section>
    </>
  )
}
