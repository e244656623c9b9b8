import type { RequestContext } from '../../core/context.ts'
import { isInFixedFolder, isNavigation, looksLikeFile } from '../redirects/links.ts'

/** Extensions of files that people open or download. Country domains such as `pl` and `rs` are left out. */
const EXTENSIONS = [
  'x?html? php aspx? jsp cgi css [cm]?js [jt]sx ts map json[cl]? ndjson geojson wasm webmanifest manifest',
  'txt mdx? rst log xml xs[dl] rss atom rdf opml ya?ml toml ini conf cfg sql sqlite db [ct]sv parquet',
  'pdf docx? xls[xm]? pp[st]x? od[gpst] rtf tex epub mobi azw3 djvu ipynb ics vcf eml gpx km[lz] pkpass',
  'a?png jpe?g jfif jxl gif svgz? webp avif hei[cf] bmp tiff? ico psd eps dwg dxf stl obj fbx glb gltf usdz',
  'mp[34] mpe?g m4[abv] mov avi mkv webm wmv flv 3gp og[agv] opus wav flac aac aiff midi? m3u8? mpd vtt srt',
  'woff2? [ot]tf eot zip t?gz tar bz2 xz zst 7z rar iso img bin dat dmg pkg exe msix? apk aab ipa deb rpm',
  'appimage jar whl crx xpi vsix torrent sh ps1 bat py patch diff pem crt cer pub asc gpg sig sha256 plist mobileconfig',
]

const FILE_NAME = /* @__PURE__ */ new RegExp(`^\\.|\\.(?:${EXTENSIONS.join(' ').replaceAll(' ', '|')})$`, 'i')

/**
 * Whether a path is no page, and so gets no locale. A browser asks for HTML whatever it opens, so only the extension tells
 * `/report.pdf` from `/users/jane.doe`. For any other request, every extension counts.
 */
export function isFile(context: RequestContext, segments: readonly string[]): boolean {
  if (FILE_NAME.test(segments.at(-1) ?? '')) return true
  return isNavigation(context) ? isInFixedFolder(segments) : looksLikeFile(segments)
}
