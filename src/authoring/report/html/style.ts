import { Markup } from './markup.js';

export const STYLE = new Markup(`
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b2230; --soft: #596375; --line: #e1e5eb;
  --within: #4a78c2; --over: #c2500f; --note: #fdf6e3; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151b; --card: #1b2029; --ink: #e7eaf0; --soft: #a0aabb; --line: #2f3745;
    --within: #6f9be0; --over: #f29454; --note: #2d2a1e; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1080px; margin: 0 auto; padding: clamp(14px, 4vw, 40px); }
h1 { margin: 0 0 4px; font-size: clamp(22px, 4vw, 30px); line-height: 1.2; }
h2 { margin: 36px 0 12px; font-size: 19px; }
h3 { margin: 0 0 12px; font-size: 17px; }
h4, figcaption { margin: 0 0 4px; font-size: 14px; font-weight: 600; }
h3, h4, p, .id { overflow-wrap: anywhere; }
h3 span { font-weight: 400; color: var(--soft); }
p { margin: 0 0 8px; }
a { color: inherit; text-decoration-color: var(--within); text-underline-offset: 3px; }
header { margin-bottom: 20px; }
.soft, dt, th, summary { color: var(--soft); font-size: 13px; font-weight: 400; }
.card { margin: 0 0 16px; padding: clamp(14px, 3vw, 22px); background: var(--card); border: 1px solid var(--line);
  border-radius: 10px; break-inside: avoid; }
.card > :last-child { margin-bottom: 0; }
.note { margin: 10px 0; padding: 8px 12px; background: var(--note); border-radius: 6px; font-size: 14px; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 380px), 1fr)); gap: 16px 36px; }
.columns > * { min-width: 0; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(max(140px, 20%), 1fr)); gap: 10px 16px; margin: 0 0 18px; }
dd { margin: 0; font-size: 21px; font-weight: 600; overflow-wrap: anywhere; }
dd small { font-size: 13px; font-weight: 400; color: var(--soft); }
.alert { color: var(--over); font-weight: 600; }
figure { margin: 0; }
.scroll { overflow-x: auto; margin-bottom: 10px; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 14px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th:first-child, td:first-child { padding-left: 0; }
.number { text-align: right; white-space: nowrap; }
.holders { margin-bottom: 8px; }
.holders .id { width: 100%; }
.axis { margin: 0; text-align: center; }
summary { cursor: pointer; }
.chart { padding: 0 14px 0 38px; }
svg { display: block; overflow: visible; }
svg text { fill: var(--soft); font-size: 12px; }
.grid { stroke: var(--line); }
.within { fill: var(--within); }
.over { fill: var(--over); }
line.marker { stroke: var(--ink); stroke-dasharray: 4 3; }
text.marker { fill: var(--ink); font-weight: 600; }
@media (max-width: 720px) {
  .overview :is(th, td):is(:nth-child(3), :nth-child(4), :nth-child(6), :nth-child(9)) { display: none; }
  .overview th { white-space: normal; vertical-align: bottom; }
  .overview :is(th, td):not(:first-child) { padding-left: 8px; }
  .overview td:first-child { overflow-wrap: anywhere; }
  table { font-size: 13px; }
}
`);
