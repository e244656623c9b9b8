export { default } from '../../lib/buttons.jsx'
