// Package operational applies the operational laws of Denning and Buzen (1978)
// to measurements, and tests the assumptions that the laws rest on.
//
// For each period of a Log, Analyze
//
//  1. fills in what the utilization law and Little's law give for each device and class,
//  2. adds up the classes of each device,
//  3. completes the system's figures by the output-flow law and the general and
//     interactive response-time laws,
//  4. derives visit ratios, service demands, routing and the bottleneck, and
//  5. raises a finding wherever measured figures contradict a law.
//
// The functions are pure. A figure that cannot be known is NaN, never 0.
package operational
