import { field } from '../parts.ts'

export const CLIENT = `<section class="wide">
<div class="heading"><div><h2 id="client-name"></h2><p id="client-facts" class="soft"></p></div>
<div id="client-actions" class="tools"></div></div>
<div id="client-notes" role="status"></div>
<form id="tier-form" hidden>${field('Show the sizes of tier', 'tier', 'placeholder="pro"')}<button>Show</button></form>
</section>
<div id="client-cards" class="cards wide"></div>`
