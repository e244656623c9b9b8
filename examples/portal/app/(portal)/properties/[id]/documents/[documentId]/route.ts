import { respond } from 'headgate'
import { protectRoute } from 'headgate/next'
import { gate } from '@/lib/auth'
import { openProperty } from '@/lib/data/access'
import { documentOf } from '@/lib/data/records'

interface Context {
  params: Promise<{ id: string; documentId: string }>
}

async function download(request: Request, { params }: Context): Promise<Response> {
  const { id, documentId } = await params
  const user = gate.user(request)
  const property = user && (await openProperty(user, id))
  const document = property && (await documentOf(property, documentId))
  if (!document) return respond.notFound('There is no such document.')
  return new Response(new Uint8Array(document.content), {
    headers: {
      'content-type': document.type,
      // Always a download, so that an upload never runs as a page of this site.
      'content-disposition': `attachment; filename*=UTF-8''${encodeURIComponent(document.name).replaceAll("'", '%27')}`,
      'cache-control': 'private, no-store',
    },
  })
}

export const GET = protectRoute(gate, download, { require: 'user', limit: 'downloads' })
