// Package plan answers capacity questions by solving a network many times.
//
//  1. [ParseGoal] reads what the system must achieve, and [Check] says which
//     goals a solution misses and by how much.
//  2. [FindHeadroom] scales the present load until a device saturates or a goal
//     is missed.
//  3. [Size] finds the highest load or the fewest servers that meet the goals,
//     or the cheapest mix of servers over several stations.
//  4. [Compare] sets named scenarios beside the baseline, and [Rank] orders the
//     devices by what speeding each up would gain.
//
// For a calibrated network each answer comes with a cautious end, at which the
// goals hold for the bad end of every 90% prediction interval. No function here
// changes the network that it is given.
package plan
