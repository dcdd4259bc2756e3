// What the daemon last said of the hall, in the forms that the screens need.

import { link, pending } from "./link.js";

/**
 * @typedef {{id: number, kind: string, message: string}} Alarm
 * @typedef {{name: string, health: string, muted: boolean, connected: boolean, mispatched?: boolean}} ChannelStatus
 * @typedef {object} Status as `aula ctl status --json` gives it
 * @property {Alarm[]} alarms
 * @property {ChannelStatus[]} microphones
 * @property {ChannelStatus[]} loudspeakers
 * @property {number} unconnected
 * @property {number} duck_db
 * @property {number | null} heard_margin_db
 * @property {boolean} latched
 * @property {number} rate_hz
 * @property {number} period_frames
 * @property {string} version
 */
/**
 * @typedef {object} Preset
 * @property {number} number
 * @property {string} name
 * @property {number | null} decay_s what the audience gets, once it is tuned
 * @property {number | null} target_s
 * @property {boolean} stored
 * @property {boolean} tuned
 * @property {boolean | null} met
 * @property {boolean} stale
 * @property {boolean} overrides an edit to the venue file
 * @property {boolean} protected
 */
/** @typedef {{id: number, time: number, kind: string, text: string, sender: string, count: number}} Event */
/**
 * @typedef {object} View the answer to /view
 * @property {Record<string, number | string | boolean | null>} values by OSC address
 * @property {Status} status
 * @property {Preset[]} bank
 * @property {Event[]} history the newest first
 * @property {[hz: number, db: number][]} curve the loop's gain at a master gain of 0 dB
 * @property {string[] | null} job_summary
 */
/**
 * @typedef {{name: string, position_m: number[] | null, role?: string}} Place
 * @typedef {{name: string, microphones: number[], loudspeakers: number[]}} Zone
 * @typedef {object} Control a row of the daemon's table of addresses; # stands for a member
 * @property {string} address
 * @property {"number" | "switch" | "choice"} type
 * @property {number} low
 * @property {number} high
 * @property {string | null} unit
 * @property {string} help
 * @property {string[]} choices
 */
/**
 * @typedef {object} Layout the answer to /layout
 * @property {boolean} pin whether the venue sets one
 * @property {Place[]} microphones
 * @property {Place[]} loudspeakers
 * @property {Place[]} audience
 * @property {Place[]} performers
 * @property {Zone[]} zones
 * @property {Control[]} controls
 */
/**
 * @typedef {ChannelStatus & {kind: "microphone" | "loudspeaker", number: number, address: string,
 *   label: string}} Channel
 */

/** The value of an OSC address, given without "/aula/". @param {string} name */
export const value = (name) => pending.get(name)?.value ?? link.view?.values[`/aula/${name}`];
/** @param {string} name */
export const text = (name) => String(value(name) ?? "");
/** @param {string} name */
export const number = (name) => Number(value(name) ?? NaN);
/** @param {string} name */
export const isOn = (name) => Boolean(value(name));

export const alarms = () => link.view?.status.alarms ?? [];
export const presets = () => link.view?.bank ?? [];
export const evacuated = () => isOn("evacuated");
export const jobRunning = () => text("job/state") === "running";
export const jobsBarred = () => jobRunning() || isOn("lock") || evacuated();

/** The addresses of the zones or of the lines, such as "zone/1". @param {string} family */
export const members = (family) =>
  Object.keys(link.view?.values ?? {})
    .filter((address) => address.startsWith(`/aula/${family}/`) && address.endsWith("/name"))
    .map((address) => address.slice("/aula/".length, -"/name".length));

/** @param {Channel["kind"]} kind @returns {Channel[]} */
export const channels = (kind) =>
  (link.view?.status[`${kind}s`] ?? []).map((channel, i) => ({
    ...channel,
    kind,
    number: i + 1,
    address: `${kind}/${i + 1}`,
    label: `${i + 1} · ${channel.name === `${kind} ${i + 1}` ? kind : channel.name}`,
  }));

/** What is wrong with a channel, or nothing. @param {Channel} channel */
export function trouble(channel) {
  if (!channel.connected) return "not connected";
  if (channel.mispatched) return "wrong port";
  return channel.health === "ok" ? "" : channel.health;
}
