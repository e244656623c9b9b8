// The pieces that the views' markup is made of.

type Choice = readonly [value: string, label: string]

export const LOGO = `<span class="logo"><svg viewBox="0 0 24 24" aria-hidden="true"><rect width="24" height="24" rx="6"/>
<path d="M7 6v12M17 6v12M7 12h10"/></svg>headgate</span>`

export function card(title: string, content: string, width = ''): string {
  return `<section class="${width}"><h2>${title}</h2>${content}</section>`
}

export const region = (id: string): string => `<div id="${id}" class="scroll"></div>`

export const chart = (id: string): string =>
  `<div class="chart"><canvas id="${id}" role="img"></canvas></div>`

export const TEXT_INPUT = 'autocomplete="off" autocapitalize="off" spellcheck="false"'

export function field(label: string, name: string, attributes: string, width = ''): string {
  return `<label class="${width}">${label}<input name="${name}" ${TEXT_INPUT} ${attributes}></label>`
}

export function options(choices: readonly Choice[]): string {
  return choices.map(([value, label]) => `<option value="${value}">${label}</option>`).join('')
}

export function segments(
  name: string,
  legend: string,
  choices: readonly Choice[],
  chosen = choices[0][0],
): string {
  const buttons = choices.map(
    ([value, label]) =>
      `<label><input type="radio" name="${name}" value="${value}"${value === chosen ? ' checked' : ''}>${label}</label>`,
  )
  return `<div id="${name}" class="segments" role="radiogroup" aria-label="${legend}">${buttons.join('')}</div>`
}
