import type { ReactNode } from 'react'
import { uploadDocument } from '@/actions/documents'
import { DocumentField } from '@/components/document-field'
import { Form } from '@/components/form'
import { documentsOf } from '@/lib/data/records'
import { formatMoment } from '@/lib/format'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'

export default async function Documents(props: PropertyPageProps): Promise<ReactNode> {
  const { property } = await propertyPage(props)
  const documents = await documentsOf(property)
  return (
    <>
      <section className="card">
        <h2>Documents</h2>
        <ul className="rows" data-empty="No documents yet.">
          {documents.map(({ id, name, createdAt }) => (
            <li key={id}>
              <div>
                <a href={`/properties/${property.id}/documents/${id}`}>{name}</a>
                <small>{formatMoment(createdAt)}</small>
              </div>
            </li>
          ))}
        </ul>
      </section>
      <section className="card">
        <h2>Add a document</h2>
        <Form action={uploadDocument} submit="Upload" hidden={{ propertyId: property.id }} done="Uploaded.">
          <DocumentField />
        </Form>
      </section>
    </>
  )
}
