'use strict';
'require baseclass';

// What the page shows of the daemon and its radios.

const SHOWN_ROWS = 10;

// E() takes a lone string for HTML, and one in an array for text. Strangers choose the names of
// networks, so every node here is made by this function.
function node(tag, attributes, ...children) {
	const given = children.flat().filter((child) => child != null && child !== false);
	return E(tag, attributes, given.map((child) => (child instanceof Node ? child : String(child))));
}

const paragraph = (...children) => node('p', {}, ...children);
const sentence = (text) => text.replace(/\.?$/, '.');
const percent = (share) => (share == null ? _('not measured') : `${Math.round(share * 100)}%`);
const warning = (text) => node('div', { class: 'alert-message warning', style: 'overflow-wrap: anywhere' }, text);

function table(titles, rows) {
	const cell = (value, index) =>
		node('td', { class: 'td left', 'data-title': titles[index], style: 'overflow-wrap: anywhere' }, value);
	return node('table', { class: 'table' },
		node('tr', { class: 'tr table-titles' }, titles.map((title) => node('th', { class: 'th left' }, title))),
		rows.map((row) => node('tr', { class: 'tr' }, row.map(cell))));
}

function pauseText(status) {
	if (!status.pause_left_s)
		return _('It is paused until you resume it.');
	return _('It is paused for another %d min.').format(Math.ceil(status.pause_left_s / 60));
}

function facts(radio) {
	const lowered = radio.power_dbm != null && radio.power_dbm < radio.owner_power_dbm;
	const moved = radio.home_channel != null && radio.home_channel !== radio.channel;
	const power = radio.power_dbm == null ? '?' : `${radio.power_dbm} dBm`;
	const youSet = (value) => ` (${_('you set %d').format(value)})`;
	return table([_('Channel'), _('Width'), _('Power'), _('Clients'), _('Airtime of others')], [[
		(radio.channel ?? '?') + (moved ? youSet(radio.home_channel) : ''),
		radio.width_mhz == null ? '?' : `${radio.width_mhz} MHz`,
		power + (lowered ? youSet(radio.owner_power_dbm) : ''),
		radio.clients ?? '?',
		percent(radio.foreign_airtime),
	]]);
}

function advice({ text, paste }) {
	return node('div', { class: 'alert-message notice' },
		paragraph(node('strong', {}, _('Advice: ')), sentence(text)),
		paste?.length ? node('pre', { style: 'white-space: pre-wrap' }, paste.join('\n')) : null);
}

function neighbours(radio) {
	const rows = radio.neighbours.slice(0, SHOWN_ROWS).map((network) => [
		node('bdi', {}, network.ssid || _('(no name)')),
		network.channel,
		network.signal_dbm == null ? '?' : `${Math.round(network.signal_dbm)} dBm`,
	]);
	const titles = [_('Network'), _('Channel'), _('Signal')];
	return rows.length ? node('details', {}, node('summary', {}, _('The strongest, as a list')), table(titles, rows)) : null;
}

function moves(report, radio) {
	const rows = radio.moves.slice(-SHOWN_ROWS).reverse().map((move) => [
		routerTime(report, move.utc_s),
		`${move.from_channel} → ${move.to_channel}`,
		move.why,
		move.text,
	]);
	return rows.length ? [node('h4', {}, _('Moves')), table([_('When'), _('Channel'), _('Why'), _('Result')], rows)] : [];
}

// In the router's time zone, as the chart and the hours of the form are.
function routerTime(report, utcS) {
	if (utcS == null)
		return '?';
	const offsets = report.utc_offsets_s;
	const [, offsetS] = offsets.filter(([fromS]) => fromS <= utcS).pop() ?? offsets[0] ?? [0, 0];
	return new Date((utcS + offsetS) * 1000).toISOString().slice(0, 16).replace('T', ' ');
}

return baseclass.extend({
	warning,

	summary(status, answer, controls) {
		const problems = [answer.error, ...(status?.problems ?? [])].filter(Boolean);
		const fault = answer.config?.error;
		if (fault && !problems.some((problem) => problem.includes(fault)))
			problems.push(fault);
		const down = status?.state === 'down';
		return [node('div', { class: 'cbi-section' },
			status && (status.state === 'running' ? paragraph : warning)(status.message),
			down && paragraph(_('To start it, enable and start apagent under System → Startup.')),
			status?.paused && paragraph(node('strong', {}, pauseText(status))),
			problems.map(warning),
			node('div', {}, controls),
			status?.state !== 'running' && status?.radios.length ? paragraph(_('This is what it last knew.')) : null)];
	},

	radio(radio, week) {
		const verdict = radio.verdict.replace(/^./, (first) => first.toUpperCase());
		return node('div', { class: 'cbi-section' },
			node('h3', {}, `${radio.name} (${radio.interfaces.join(', ')})`),
			facts(radio),
			radio.error ? warning(radio.error) : paragraph(`${verdict}: ${sentence(radio.explanation)}`),
			radio.dry_run && paragraph(_('This is a dry run, so nothing is changed.')),
			radio.radar_plan && paragraph(sentence(radio.radar_plan)),
			radio.result && paragraph(node('strong', {}, radio.result.text)),
			(radio.advice ?? []).map(advice),
			week);
	},

	week(report, name) {
		const radio = report.radios.find((each) => each.name === name);
		const chart = window.apagentChart;
		if (!radio)
			return [paragraph(_('There is no history yet.'))];
		if (!chart)
			return [warning(_('The chart did not load. Reload the page.'))];
		return [node('div', {},
			node('h4', {}, _('History')),
			chart.history(report, radio),
			moves(report, radio),
			node('h4', {}, _('Neighbours')),
			chart.spectrum(report, radio),
			neighbours(radio))];
	},
});
