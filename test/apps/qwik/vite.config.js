import { qwikVite } from '@builder.io/qwik/optimizer'
import { qwikCity } from '@builder.io/qwik-city/vite'

export default { plugins: [qwikCity({ trailingSlash: false }), qwikVite()] }
